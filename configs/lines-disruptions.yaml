# Deciding as the day goes against planning, on disturbed days.
format: 1
plant: lines
settings: {objective: weighted-tardiness, disruptions: on}
compare:
  instances: {generator: assembly, count: 100}
  methods:
    - greedy
    - ppo:undisturbed
    - ppo
    - {name: "shift:sa", time_limit: 0.3}
    - {name: "replan:sa", time_limit: 0.01}
    - {name: "hindsight:sa", time_limit: 0.5}
  pictures: 3
