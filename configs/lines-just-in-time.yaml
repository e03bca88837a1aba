# Train a policy for the objective just-in-time, then compare on unseen instances.
format: 1
plant: lines
settings: {objective: just-in-time}
train:
  instances: {generator: assembly}
  steps: 3_000_000
compare:
  instances: {generator: assembly, count: 100}
  methods: [greedy, ppo:trained]
