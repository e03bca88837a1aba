# A quick comparison on days of the store.
format: 1
plant: pbs
cores: 1  # `make demo` runs two configs side by side
compare:
  instances: {generator: day, count: 10}
  methods: [straight, mode-greedy, greedy, ppo, beam]
  time_limit: 0.5
