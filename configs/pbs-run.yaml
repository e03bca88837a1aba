# The two built-in days and three generated ones through the painted body store.
format: 1
plant: pbs
settings: {rules: strict}
run:
  instances: [day-1, day-2, {generator: day, count: 3}]
  method: greedy
