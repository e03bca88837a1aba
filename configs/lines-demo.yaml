# A quick comparison on weeks of the plastics plant.
format: 1
plant: lines
settings: {objective: changeover-cost}
compare:
  instances: {generator: plastics, count: 10}
  methods: [edd, atcs, random-dispatch, greedy, ppo, sa]
  time_limit: 0.3
