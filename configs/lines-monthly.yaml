# The monthly scenario: run `greedy`, or compare the methods, on may and generated instances.
format: 1
plant: lines
settings: {objective: running-time}
run:
  instances: [may, {generator: monthly, count: 3}]
compare:
  instances: [may, {generator: monthly, count: 9}]
  methods: [size-rule, weekly-anneal, greedy]
