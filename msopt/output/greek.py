"""Greek letters by their names in TeX, which are also how people spell them in a spec."""

# The capitals that are left out look like Latin letters.
_PAIRS = (
    "alpha α beta β gamma γ delta δ epsilon ϵ varepsilon ε zeta ζ eta η theta θ vartheta ϑ iota ι "
    "kappa κ lambda λ mu μ nu ν xi ξ pi π rho ρ varrho ϱ sigma σ varsigma ς tau τ upsilon υ phi ϕ "
    "varphi φ chi χ psi ψ omega ω Gamma Γ Delta Δ Theta Θ Lambda Λ Xi Ξ Pi Π Sigma Σ Phi Φ Psi Ψ "
    "Omega Ω"
)
GREEK = dict(zip(_PAIRS.split()[::2], _PAIRS.split()[1::2], strict=True))
