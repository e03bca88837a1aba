# A quick comparison on days of the store.
format: 1
plant: pbs
compare:
  instances: {generator: day, count: 10}
  methods: [straight, mode-greedy, greedy, ppo, beam]
  time_limit: 0.5
