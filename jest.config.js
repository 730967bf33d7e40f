export default {
  testEnvironment: 'node',
  roots: ['test'],
  testMatch: ['**/*.test.ts'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  testTimeout: 120_000,
  testSequencer: './test/support/slow-first.js',
  maxWorkers: 2,
};
