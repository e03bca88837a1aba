# Rules against the policy on streams of jobs: flow time in the classic scenario.
format: 1
plant: jobshop
settings: {objective: flow-time}
compare:
  instances: {generator: stream, count: 50, options: {scenario: classic}}
  sweep:
    load: [0.85, 0.95]
  methods: [fifo, spt, pt-winq, 2pt-winq-npt, greedy, ppo]
  reference: spt
  pictures: 0
