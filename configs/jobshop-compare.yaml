# The job shop's methods on twenty generated shops.
format: 1
plant: jobshop
compare:
  instances: {generator: random, count: 20}
  methods: [spt, mwkr, greedy, ppo, ppo-search, sa, tabu, ga, beam, auto]
  time_limit: 1
