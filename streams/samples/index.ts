import { extractions } from './extractions.js';
import type { Sample } from './sample.js';
import { sensors } from './sensors.js';
import { social } from './social.js';

export const SAMPLES: readonly Sample[] = [social, sensors, extractions];
