# A quick comparison on weeks of the plastics plant.
format: 1
plant: lines
cores: 1  # `make demo` runs two configs side by side
settings: {objective: changeover-cost}
compare:
  instances: {generator: plastics, count: 10}
  methods: [edd, atcs, random-dispatch, greedy, ppo, sa]
  time_limit: 0.3
