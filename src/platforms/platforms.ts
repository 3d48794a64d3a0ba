import { cambrion } from './cambrion.ts';
import { checkfile } from './checkfile.ts';
import { docuclipper } from './docuclipper.ts';
import { extractable } from './extractable.ts';
import { fileloom } from './fileloom.ts';
import { flexidoc } from './flexidoc.ts';
import { generic } from './generic.ts';
import { lido } from './lido.ts';
import { limai } from './limai.ts';
import { mindee } from './mindee.ts';
import { onfido } from './onfido.ts';
import { parcha } from './parcha.ts';
import { persona } from './persona.ts';
import type { Platform } from './platform.ts';
import { retab } from './retab.ts';
import { rossum } from './rossum.ts';
import { smartbills } from './smartbills.ts';
import { standardWebhooks } from './standard-webhooks.ts';
import { stripeIdentity } from './stripe-identity.ts';
import { sumsub } from './sumsub.ts';
import { veriff } from './veriff.ts';

export const PLATFORMS: readonly Platform[] = [
  checkfile,
  extractable,
  docuclipper,
  retab,
  cambrion,
  lido,
  smartbills,
  limai,
  parcha,
  flexidoc,
  fileloom,
  onfido,
  sumsub,
  veriff,
  persona,
  stripeIdentity,
  rossum,
  mindee,
  standardWebhooks,
  generic,
];
