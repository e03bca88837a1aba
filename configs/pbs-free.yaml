# Train a policy for the store under the free rules, then compare on unseen days.
format: 1
plant: pbs
settings: {rules: free}
train:
  steps: 5_000_000
  candidates: 7
compare:
  instances: {generator: day, count: 100}
  methods: [straight, greedy, ppo:trained]
