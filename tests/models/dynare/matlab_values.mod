// Values from MATLAB's lines. Each variable shows one parameter, as its response on impact.
@#define names = ["a", "b", "c", "d", "f", "g", "h", "k", "m", "n", "q", "r", "s"]
@#for name in names
var y_@{name};
parameters @{name};
@#endfor
varexo e u;
close all; clc
table = [1 -2, 3 - 1   % a space before a sign starts an entry
         4 5 (6)];
row = table(2, :)';
table(1, end) = 7;
a = table(3) + 10*table(1, 3);
set_param_value('b', row(end) + mean(row(1:2)) + numel(table))
load parts/estimates.txt
c = estimates(2, 1);
d = 1;
x = 0; d = 2;   // MATLAB's own d, which the model does not see
twice = 2*d;
f = twice + d;
variant = 'flexible';
if strcmp(variant, 'sticky')
  g = 1;
elseif ~(twice < 4) && twice ~= 5
  if twice == 0 x = 1; else x = 3; end
  g = x;
else
  g = 4;
end
addpath parts
calibration
h = from_script;
verbatim;
saved.weight = 0.25;
%{
saved.weight = 9;
%}
set_param_value('k', saved.weight*get_param_by_name('g'));
end;
load_params_and_steady_state('parts/saved_values.txt');
model;
@#for name in names
  y_@{name} = 0.5*y_@{name}(-1) + @{name}*e + u;
@#endfor
end;
r = 1;
steady_state_model;
  n = 3*a;
  s = r + 1;
@#for name in names
  y_@{name} = 0;
@#endfor
end;
q = 0;
steady;
q = n + 1;
r = 5;
shocks; var e; stderr 1; var u; stderr s; corr e, u = 0.5; end;
set_shock_stderr_value('u', 3)
stoch_simul(order=1, irf=12, nograph, noprint);
