# How should a central bank respond to the exchange rate when bubbles come and go, and what
# should it assume if it does not know how often they do?
# Try:  msopt solve        msopt compare        msopt minmax --p 0:1:0.1 --q 0:1:0.1 --plot
#
# Two things differ from the paper's printed Table A, both so that its own results reproduce:
# 1. alpha, beta and gamma have more digits, fitted to its Table B. With the printed .72, .47 and
#    .49, that table's coefficients are off by up to 0.02.
# 2. The standard deviations of the demand and inflation shocks are exchanged. As printed, the
#    Taylor rules' minmax points are (0.4, 0.4) and (0.7, 0.7), not Table C's (0.7, 0.7), (0.2, 0.3).
name: Exchange-rate bubbles (Zampolli, Bank of England WP 297)
description: A backward-looking small open economy in annual data.

# Policy sees the exchange rate and its regime a year late, so `a` is the paper's a(t-1)
# and the regime is the paper's s(t-1).
variables: [y, pi, a]   # output gap, inflation, real exchange rate (a rise is an appreciation)
instruments: [i]        # the nominal interest rate
shocks:                 # standard deviations
  eta: 0.0076           # demand; printed as .0040
  eps: 0.0040           # inflation; printed as .0076
  v: 0.0250             # exchange rate

parameters:
  alpha: 0.72955  # persistence of output; printed as .72
  beta: 0.4662    # effect of the real interest rate on demand; printed as .47
  gamma: 0.49152  # slope of the Phillips curve; printed as .49
  chi: 0.2        # effect of the exchange rate on demand
  f: 0.2          # pass-through to inflation
  theta: 2        # effect of the real interest rate on the exchange rate
  growth: 1.3     # the factor by which a bubble grows each year
  lambda: 1       # weight on output in the loss
  varsigma: 0     # weight on the interest rate
  p: 0.2          # chance that a bubble bursts
  q: 0.1          # chance that one starts

regimes:
  bubble: {rho: growth}
  normal: {rho: 0}
transition:       # rows are today's regime, and columns tomorrow's
  - [1 - p, p]
  - [q, 1 - q]
start: normal     # losses are counted from this regime, as in the paper

equations:
  - y = alpha*y(-1) - beta*(i(-1) - pi(-1)) - chi*a + eta
  - pi = pi(-1) + gamma*y(-1) - f*(a - a(-1)) + eps
  - a = rho*a(-1) + theta*(i(-1) - pi(-1)) + v

loss: pi^2 + lambda*y^2 + varsigma*i^2
discount: 0.96

# Simple rules, the same in both regimes. `--rule NAME` optimises the coefficients under `free`,
# whose values here are first guesses.
rules:
  taylor_fx:      # Taylor 1 in Table C
    equations: [i = f_y*y + f_pi*pi + f_a*a]
    free: {f_y: 1, f_pi: 1.8, f_a: 0}
  taylor:         # Taylor 2
    equations: [i = f_y*y + f_pi*pi]
    free: {f_y: 1, f_pi: 1.8}
