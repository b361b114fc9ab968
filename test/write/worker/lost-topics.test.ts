import { folderWith } from '../../support/helpers.js';
import { describeLostTopics } from './lost-topics.js';

describeLostTopics(() => ({ data: folderWith() }));
