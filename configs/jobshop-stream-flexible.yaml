# Rules against the policy on streams of jobs: flow time in the flexible scenario.
format: 1
plant: jobshop
settings: {objective: flow-time}
compare:
  instances: {generator: stream, count: 50, options: {scenario: flexible}}
  sweep:
    load: [0.85, 0.95]
  methods: [spt, greedy, ppo]
  reference: spt
  pictures: 0
