import { clusterOptions, skipWithoutServers } from '../../support/servers.js';
import { describeLostTopics } from './lost-topics.js';

skipWithoutServers();
describeLostTopics(clusterOptions);
