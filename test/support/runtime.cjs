// When one concurrent test ends, Jest takes the others to be between tests too, and fails their next `import()`.
const { default: Runtime } = require('jest-runtime');

module.exports = class extends Runtime {
  leaveTestCode() {}
};
