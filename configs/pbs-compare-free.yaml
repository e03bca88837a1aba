# The store's methods on ten generated days, under the free rules.
format: 1
plant: pbs
settings: {rules: free}
compare:
  instances: {generator: day, count: 10}
  methods: [straight, dedicated-lanes, greedy, ppo, ppo-search, sa, tabu, ga, beam, auto]
  time_limit: 2
