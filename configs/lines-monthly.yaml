# Run `greedy`, or compare the methods, on may and generated instances: running-time.
format: 1
plant: lines
settings: {objective: running-time}
run:
  instances: [may, {generator: monthly, count: 3}]
compare:
  instances: [may, {generator: monthly, count: 9}]
  methods: [size-rule, weekly-anneal, greedy, ppo, ppo-search, sa, tabu, ga, beam, auto]
  time_limit: 1
