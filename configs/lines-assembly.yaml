# The assembly scenario: run `greedy`, or compare the methods, on assembly-20 and generated instances.
format: 1
plant: lines
settings: {objective: weighted-tardiness}
run:
  instances: [assembly-20, {generator: assembly, count: 3}]
compare:
  instances: [assembly-20, {generator: assembly, count: 9}]
  methods: [edd, wspt, atc, cyc-tabu, vtr-tabu, greedy]
