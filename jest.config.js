export default {
  testEnvironment: 'node',
  roots: ['test'],
  testMatch: ['**/*.test.ts'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  testTimeout: 120_000,
  testSequencer: './test/support/slow-first.js',
  runtime: './test/support/runtime.cjs',
  // One more than the cores that CI has, since tests also wait.
  maxWorkers: 3,
};
