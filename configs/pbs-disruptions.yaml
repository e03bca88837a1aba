# Deciding as the day goes against planning, on disturbed days.
format: 1
plant: pbs
settings: {rules: strict, disruptions: on}
compare:
  instances: {generator: day, count: 100}
  methods:
    - greedy
    - ppo:undisturbed
    - ppo
    - {name: "shift:beam", time_limit: 0.01}
    - {name: "replan:beam", time_limit: 0.01}
    - {name: "hindsight:ppo-search", time_limit: 1}
  pictures: 3
