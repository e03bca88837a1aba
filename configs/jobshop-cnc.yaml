# The job shop's methods on generated months of the CNC shop.
format: 1
plant: jobshop
compare:
  instances: {generator: cnc, count: 10}
  methods: [mwkr, priority-sampling, two-string-ga, greedy, ppo, ppo-search, sa, tabu, ga, beam, auto]
  time_limit: 1
