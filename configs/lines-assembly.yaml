# Run `greedy`, or compare the methods, on assembly-20 and generated instances: weighted-tardiness.
format: 1
plant: lines
settings: {objective: weighted-tardiness}
run:
  instances: [assembly-20, {generator: assembly, count: 3}]
compare:
  instances: [assembly-20, {generator: assembly, count: 9}]
  methods: [edd, atc, cyc-tabu, vtr-tabu, greedy, ppo, ppo-search, sa, tabu, ga, beam, auto]
  time_limit: 1
