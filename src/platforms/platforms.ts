import { checkfile } from './checkfile.ts';
import type { Platform } from './platform.ts';

export const PLATFORMS: readonly Platform[] = [checkfile];
