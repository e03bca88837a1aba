# Train on generated shops, then compare with the rules on Brandimarte's mk01 to mk10.
format: 1
plant: jobshop
train:
  steps: 4_000_000
  minutes: 5
compare:
  instances: brandimarte/*
  methods: [random, fifo, spt, mor, mwkr, greedy, ppo:trained]
