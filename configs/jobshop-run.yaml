# Five generated months of the CNC shop, with product 4 as a rush job.
format: 1
plant: jobshop
settings: {rush: 4}
run:
  instances: {generator: cnc, count: 5}
  method: greedy
