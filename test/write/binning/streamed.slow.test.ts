import { clusterOptions, skipWithoutServers } from '../../support/servers.js';
import { streamedEqualsBuilt } from './streamed.js';

skipWithoutServers();
streamedEqualsBuilt(clusterOptions);
