# Run `greedy`, or compare the methods, on assembly-20 and generated instances: just-in-time.
format: 1
plant: lines
settings: {objective: just-in-time}
run:
  instances: [assembly-20, {generator: assembly, count: 3}]
compare:
  instances: [assembly-20, {generator: assembly, count: 9}]
  methods: [atcs, cyc-tabu, vvt, greedy, ppo, ppo-search, sa, tabu, ga, beam, auto]
  time_limit: 1
