import { unescape as decodeLeniently } from 'node:querystring';
import { mask } from '../../../host/secrets.ts';
import type { FailureKind } from '../../../pipe/failure.ts';
import { type NotifySettings, variable } from './settings.ts';
import { type Notice, Unconfigured, Undelivered } from './types.ts';
import { clip, headlineOf } from './wording.ts';

const ADDRESS = /^[^\s\p{Cc}@<>(),;:"\\]+@[^\s\p{Cc}@<>(),;:"\\]+$/u;
const LONGEST_SUBJECT = 150;
const LONGEST_TEXT = 200_000;
const PATIENCE_MS = 30_000;

type SmtpError = Error & { code?: string; responseCode?: number };

export async function notifyByEmail({ target, text, env, key }: Notice, { email }: NotifySettings): Promise<void> {
  const url = variable(env, 'PENSTOCK_SMTP_URL') ?? email?.smtp_url;
  if (!url) throw new Unconfigured('Set PENSTOCK_SMTP_URL, as in smtps://USER:PASSWORD@HOST.');
  if (!/^smtps?:\/\//.test(url) || !URL.canParse(url)) {
    throw new Undelivered('host', 'The SMTP address must look like smtps://USER:PASSWORD@HOST, percent-encoded.');
  }
  if (!ADDRESS.test(target)) {
    throw new Undelivered('host', `${JSON.stringify(target)} is not one e-mail address. Give each its own channel.`);
  }
  const [user = '', password = ''] = [new URL(url).username, new URL(url).password].map((part) =>
    decodeLeniently(part),
  );
  const from = variable(env, 'PENSTOCK_MAIL_FROM') ?? email?.from ?? (ADDRESS.test(user) ? user : undefined);
  if (!from) throw new Unconfigured("Set PENSTOCK_MAIL_FROM to the sender's address.");

  const { createTransport } = await import('nodemailer');
  const timeouts = { connectionTimeout: PATIENCE_MS, greetingTimeout: PATIENCE_MS, socketTimeout: PATIENCE_MS };
  await createTransport({ url, ...timeouts })
    .sendMail({
      from,
      to: { name: '', address: target },
      subject: headlineOf(text, LONGEST_SUBJECT),
      text: clip(text, LONGEST_TEXT),
      messageId: `<${key}@penstock.invalid>`,
      headers: { 'Auto-Submitted': 'auto-generated' },
    })
    .catch((error: SmtpError) => {
      throw new Undelivered(kindOf(error), `The mail was not sent: ${mask(error.message, password ? [password] : [])}`);
    });
}

/** In SMTP, a reply from 500 up is final. */
function kindOf({ code, responseCode = 0 }: SmtpError): FailureKind {
  if (responseCode < 500) return 'transient';
  return code === 'EAUTH' ? 'auth' : 'delivery';
}
