# Run `greedy`, or compare the methods, on plastics-sample and generated instances: changeover-cost.
format: 1
plant: lines
settings: {objective: changeover-cost}
run:
  instances: [plastics-sample, {generator: plastics, count: 3}]
compare:
  instances: [plastics-sample, {generator: plastics, count: 9}]
  methods: [edd, atcs, random-dispatch, greedy, ppo, ppo-search, sa, tabu, ga, beam, auto]
  time_limit: 1
