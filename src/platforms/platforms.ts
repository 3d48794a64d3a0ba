import { checkfile } from './checkfile.ts';
import type { Platform } from './platform.ts';
import { retab } from './retab.ts';

export const PLATFORMS: readonly Platform[] = [checkfile, retab];
