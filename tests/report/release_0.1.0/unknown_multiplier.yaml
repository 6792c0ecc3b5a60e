# Policy is either strong or weak, and nobody sees which. Moving the instrument helps to find out,
# so a Bayesian policymaker moves it more than today's loss alone would justify.
# Try:  msopt solve --learning bayesian --plot        msopt simulate --learning adaptive --plot
name: A policy multiplier that has to be learnt

variables: [x]
instruments: [i]
shocks: {e: 1}

regimes:
  strong: {b: -1.5}
  weak: {b: -0.5}
transition: [[0.98, 0.02], [0.02, 0.98]]

equations:
  - x = x(-1) + b*i(-1) + e

loss: x^2 + 0.1*i^2
discount: 0.95
policy: commitment
hidden_shocks: [e]   # x is seen, but not how much of its change was chance
learning: none       # or adaptive, or bayesian
