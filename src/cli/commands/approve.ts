import type { Command } from 'commander';
import { defineAnswer } from '../answer.ts';

export function define(command: Command): void {
  defineAnswer(command.option('--decision <word>', 'another of the decisions that the approval offers'), 'approve');
}
