name: Policy and volatility switch independently (two chains)
# Each chain has its own regimes and transition matrix. msopt builds their product:
# hawk/calm, hawk/rough, dove/calm and dove/rough. The numbers are illustrative.
#   msopt moments                  volatility in each of the four regimes
#   msopt solve --set dove.phi=1   one chain's regime names all that share it
variables: [y, pi, i, g, u]  # output gap, inflation, interest rate, demand and cost push
shocks:
  e_g: 0.5*size  # standard deviations, which switch with `size`
  e_u: 0.2*size
correlations:
  e_g: {e_u: 0.3}
parameters:
  beta: 0.99
  sigma: 1
  kappa: 0.1
  p_dove: 0.05   # the chance that a hawk gives way to a dove
  p_rough: 0.03  # the chance that calm times end
chains:
  policy:
    regimes:
      hawk: {phi: 2}
      dove: {phi: 0.95}
    transition:  # rows are today, columns tomorrow
      - [1 - p_dove, p_dove]
      - [0.2, 0.8]
  volatility:
    regimes:
      calm: {size: 1}
      rough: {size: 2.5}
    transition:
      - [1 - p_rough, p_rough]
      - [0.1, 0.9]
equations:
  - y = y(+1) - (i - pi(+1))/sigma + g
  - pi = beta*pi(+1) + kappa*y + u
  - i = phi*pi + 0.25*y
  - g = 0.8*g(-1) + e_g
  - u = 0.5*u(-1) + e_u
loss: pi^2 + 0.25*y^2
discount: beta
