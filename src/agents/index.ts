export { type AgentDescription, describeAgent } from './describe.ts';
