# Rules against the policy on streams of jobs: weighted tardiness in the flexible scenario.
format: 1
plant: jobshop
settings: {objective: weighted-tardiness}
compare:
  instances: {generator: stream, count: 50, options: {scenario: flexible}}
  sweep:
    load: [0.85, 0.95]
  methods: [wspt, greedy, ppo]
  reference: wspt
  pictures: 0
