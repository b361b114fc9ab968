import { folderWith } from '../../support/helpers.js';
import { describeStreamsWithTime } from './stream-cases.js';

describeStreamsWithTime(() => ({ data: folderWith() }));
