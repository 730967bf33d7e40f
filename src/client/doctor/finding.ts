/** An error stops runs of any pipe, and a warning those of some. */
export interface Finding {
  status: 'ok' | 'warning' | 'error';
  message: string;
  fix?: string;
}

export const ok = (message: string): Finding => ({ status: 'ok', message });
export const warning = (message: string, fix: string): Finding => ({ status: 'warning', message, fix });
export const error = (message: string, fix: string): Finding => ({ status: 'error', message, fix });
