import { clusterOptions, skipWithoutServers } from '../../support/servers.js';
import { describeStreamedHoneycomb } from './honeycomb.js';

skipWithoutServers();
describeStreamedHoneycomb(clusterOptions);
