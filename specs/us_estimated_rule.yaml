# A switching interest-rate rule, estimated on US data from 1960Q1 to 2009Q3 by
#   msopt data example us
#   msopt data switching us.csv --y i=tbilrate --lags 1 \
#     --x 'pi=yoy(cpi), gap=hp_gap(realgdp)' --names passive,active
# The rest of the model is a calibration for illustration. Rates are in percent a year.
# Try:  msopt solve        msopt solve --set passive.i_pi=0.15
name: A New Keynesian model with an estimated US rule

variables: [inflation, gap, i, pi, u, g]   # pi is inflation over four quarters
shocks: {e_u: 0.5, e_g: 0.2, e_i: i_std}

parameters: {beta: 0.99, kappa: 0.3, trend: 4, real_rate: 1.3, p_12: 0.0427, p_21: 0.1350}
regimes:
  passive: {i_const: 0.5105, i_lag1: 0.8586, i_pi: 0.0575, i_gap: 0.2198, i_std: 0.3398}
  active: {i_const: -0.3083, i_lag1: 0.8608, i_pi: 0.1952, i_gap: 0.0179, i_std: 1.5142}
transition:
  - [1 - p_12, p_12]
  - [p_21, 1 - p_21]

equations:
  - inflation - trend = beta*(inflation(+1) - trend) + kappa*gap + u
  - gap = gap(+1) - (i - inflation(+1) - real_rate)/4 + g
  - i = i_const + i_lag1*i(-1) + i_pi*pi + i_gap*gap + e_i
  - pi = (inflation + inflation(-1) + inflation(-2) + inflation(-3))/4
  - u = 0.5*u(-1) + e_u
  - g = 0.8*g(-1) + e_g
