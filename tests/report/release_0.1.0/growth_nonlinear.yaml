name: Growth that switches, log capital (Svensson and Williams 2007, section 3)
# A nonlinear model, which msopt linearises around each regime's own steady state.
#   msopt solve                   the steady states, and the law of motion in each regime
#   msopt simulate --burn-in 200  the error against the nonlinear model; try --set p=0.01
variables: [k]       # the log of capital over technology
shocks: {w: 0.0492}  # to the growth of technology
parameters:
  alpha: 0.35  # capital's share
  delta: 0.1   # depreciation
  beta: 0.99
  gamma: 2     # risk aversion
  # These three use kappa, so they switch with it. Households save the share of output
  # that would be optimal in the regime's steady state.
  theta: exp(-kappa)
  kbar: ((1 - beta*theta^gamma*(1 - delta))/(alpha*beta*theta^gamma))^(1/(alpha - 1))
  saving: (1/theta - 1 + delta)*kbar^(1 - alpha)
  p: 0.05  # the chance of a switch
regimes:  # kappa is the mean growth of technology
  slow: {kappa: -0.0176}
  fast: {kappa: 0.0528}
transition:
  - [1 - p, p]
  - [p, 1 - p]
equations:
  - k = log(saving*exp(alpha*k(-1)) + (1 - delta)*exp(k(-1))) - kappa - w
linearize: {k: 1}  # first guess of the steady state
