# Deciding as the day goes against planning, on disturbed days.
format: 1
plant: jobshop
settings: {disruptions: on}
compare:
  instances: {generator: random, count: 100}
  methods:
    - greedy
    - ppo:undisturbed
    - ppo
    - {name: "shift:tabu", time_limit: 0.3}
    - {name: "replan:tabu", time_limit: 0.01}
    - {name: "hindsight:tabu", time_limit: 0.5}
  pictures: 3
