"""Whether a MATLAB command that msopt skips could have changed the model."""

import re
from collections.abc import Container, Iterator
from pathlib import Path

from msopt.errors import InputError, Place
from msopt.spec.dynare.matlab import CONTROL, Command
from msopt.spec.dynare.matlab_reader import ON_MATRICES, ON_TEXT
from msopt.spec.dynare.statements import STRING
from msopt.spec.dynare.term_reader import KNOWN_FUNCTIONS
from msopt.spec.dynare.vocabulary import SKIPPED, words
from msopt.spec.dynare.workspace import Workspace

WRITING = words(
    """save system unix dos copyfile movefile delete unzip untar gunzip fopen dlmwrite csvwrite
    xlswrite writematrix websave urlwrite"""
)
# These show, time or tidy up, and run no function that is named to them.
_SHOWING = WRITING | words(
    """clc close clf disp display fprintf printf puts fdisp sprintf warning error assert format more
    echo diary beep pause drawnow skipline tic toc global persistent return break continue pkg
    rng rand randn set_dynare_seed mkdir rmdir rmpath fclose fflush figure plot subplot title
    xlabel ylabel legend hold grid axis xlim ylim bar hist line text box set print saveas who whos
    ver version pwd ls dir dbstop profile maxNumCompThreads graphics_toolkit dynare_version
    write_latex_definitions write_latex_parameter_table write_latex_prior_table collect_latex_files
    generate_trace_plots trace_plot dyntable data print_bytecode_dynamic_model
    print_bytecode_static_model page_screen_output warning_config datatomfile disp_steady_state"""
)
DYNARES = ("M_", "oo_", "options_")
# Even on a path that cannot be followed, these are taken for MATLAB's own.
_FAMILIAR = _SHOWING | CONTROL | KNOWN_FUNCTIONS | {*DYNARES, *ON_MATRICES, *ON_TEXT}
_FAMILIAR |= words("pi eps true false inf Inf nan NaN size num2str exist isempty isoctave")
_RUNNING = words("eval evalc evalin assignin feval str2func builtin set_param_value")
_UNBOUNDED = _RUNNING | words(
    """run source keyboard dynare prior set_shock_stderr_value set_all_parameters steady
    set_parameters load_params_and_steady_state dynare_estimation dynare_estimation_1 osr osr1
    dynare_identification dynare_sensitivity discretionary_policy ramsey_policy homotopy1 homotopy2
    homotopy3"""
)
# The variables, with their fields, in which Dynare keeps the model and how to solve it.
MODEL = re.compile(
    r"M_(?!\.(?:[df]name|\w+_names(?:_tex|_long)?|H|Correlation_matrix_ME|det_shocks|\w+_histval)\b)"
    r"(?:\..*)?|oo_(?:\.(?:exo_(?:det_)?)?steady_state|\.)?|options_\.?|Sigma_e"
)
METHOD = re.compile(
    r"options_\.(?:loglinear|logged_steady_state|partial_information|ACES_solver|linear"
    r"|homotopy_mode|ramsey_policy|discretionary_policy|instruments"
    r"|steadystate(?:_flag|_partial)?)\b.*"
)
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_COMMENT = re.compile(rf"({STRING.pattern})|[%#].*")


def code_names(text: str) -> list[str]:
    return _NAME.findall(STRING.sub(" ", text))


def is_function(text: str) -> bool:
    """Whether an .m file is a function, which has variables of its own, and not a script."""
    return bool(re.match(r"\s*(?:function|classdef)\b", _without_comments(text)))


def _without_comments(text: str) -> str:
    return _COMMENT.sub(lambda found: found[1] or "", text)


class SideEffects:
    """A function on the file's own path is looked over. Any other is MATLAB's or Dynare's."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._harmless: set[Path] = set()

    def doubt(self, command: Command, declared: Container[str]) -> InputError | None:
        """The names in `declared` are values, as they are in an expression that Dynare reads."""
        for name in self._called(command):
            if name not in declared and self._may_change_model(name, command.place):
                message = f"'{name[:100]}' may change the model, and is never run"
                return InputError(message, command.place)
        if not re.match(r"[\w[]" if command.target else r"[ -~]|\w", command.text):
            return InputError("this line is neither Dynare's nor MATLAB's", command.place)
        # A command with no result is there for what it does, and so must be a known one.
        word = command.word
        if command.target or word in _FAMILIAR or word in SKIPPED:
            return None
        if not word or word in self.workspace.variables or self.workspace.files.find(f"{word}.m"):
            return None
        message = f"msopt knows no command '{word[:100]}', and a script may change the model"
        return InputError(message, command.place)

    def _called(self, command: Command) -> Iterator[str]:
        if command.takes_words and not command.target:
            yield command.word
            return
        text = command.text if command.word in CONTROL else command.value.text
        names = code_names(text) + code_names(command.target.partition("(")[2])
        yield from (name for name in names if name not in self.workspace.variables)
        if command.word not in _SHOWING:  # as in fsolve('residuals', x)
            for quoted in re.findall(r"['\"](\w+)['\"]", text):
                if quoted in _RUNNING or self._is_function_file(quoted, command.place):
                    yield quoted

    def _is_function_file(self, name: str, place: Place) -> bool:
        files = self.workspace.files
        path = files.find(f"{name}.m")
        return bool(path and (path in self._harmless or is_function(files.code(path, place))))

    def _may_change_model(self, name: str, place: Place) -> bool:
        if name in _UNBOUNDED:
            return True
        files = self.workspace.files
        pending = [files.find(f"{name}.m")]
        seen: set[Path] = set()
        if files.lost and not pending[0]:
            return name not in _FAMILIAR
        while pending:
            if not (path := pending.pop()) or path in seen or path in self._harmless:
                continue
            text = files.code(path, place)
            # A function reaches the model only through a global variable, or such a command.
            names = set(_NAME.findall(_without_comments(text)))
            if (not seen and not is_function(text)) or names & {"global", *_UNBOUNDED}:
                return True
            seen.add(path)
            files.writes += [text] if names & WRITING else []
            self.workspace.spend(len(names), place)
            pending += [files.find(f"{each}.m") for each in names]
        self._harmless |= seen
        return False
