import type { Sample } from './sample.js';
import { social } from './social.js';

export const SAMPLES: readonly Sample[] = [social];
