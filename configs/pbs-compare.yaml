# The store's methods on ten generated days, under the strict rules.
format: 1
plant: pbs
settings: {rules: strict}
compare:
  instances: {generator: day, count: 10}
  methods: [straight, mode-greedy, mode-anneal, greedy, ppo, ppo-search, sa, tabu, ga, beam, auto]
  time_limit: 2
