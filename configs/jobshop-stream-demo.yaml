# A quick comparison on streams of jobs that keep arriving, at a load of 95%.
format: 1
plant: jobshop
cores: 1  # `make demo` runs two configs side by side
compare:
  instances: {generator: stream, count: 10, options: {load: 0.95, warm_up: 100, measured: 400, cool_down: 100}}
  methods: [fifo, spt, 2pt-winq-npt, greedy, ppo]
  reference: spt
  pictures: 0
