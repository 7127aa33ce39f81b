// Each behaviour in plain words: its title, and what tells an attack from its harmless twin.

/** @type {Record<string, { title: string, advice: string }>} */
const BEHAVIOURS = {
  scan: {
    title: 'Scan',
    advice: 'A host is looking for something to connect to. From inside, that is a worm or an intruder, unless it is your own scanner or inventory tool. From outside, see whether anything answered.',
  },
  flood: {
    title: 'Flood',
    advice: 'A host gets far more traffic than it usually does. See whether its service still works. A load test, or clients that retry after an outage, look the same.',
  },
  guessing: {
    title: 'Password guessing',
    advice: 'Many short connections go to a login service. Look in that server\'s own log for one that succeeded. A script with an old password looks the same.',
  },
  beacon: {
    title: 'Beacon',
    advice: 'A host keeps calling another that few others use, as malware calls its controller. Find the program that makes the calls. Update checks and monitoring agents look the same.',
  },
  upload: {
    title: 'Upload',
    advice: 'A host sent far more than it received, to one that few others use. Find out whose the receiver is. A backup or a video call looks the same.',
  },
  spam: {
    title: 'Spam',
    advice: 'A host delivers mail to many servers. Unless it is your mail server, it is most likely infected.',
  },
  lateral: {
    title: 'Lateral movement',
    advice: 'An inside host used an administrative service on others for the first time. Ask whether an administrator was at work there.',
  },
  listed: {
    title: 'Listed address',
    advice: 'A host was in contact with an address on one of your threat lists. See how much was sent, and whether the address is shared with harmless sites.',
  },
  change: {
    title: 'Unusual traffic',
    advice: 'These hosts did something that they usually do not, and the input tells no more. Open a host to compare it with its past.',
  },
};

/** @param {string} behaviour */
function wordsFor(behaviour) {
  return BEHAVIOURS[behaviour] ?? { title: behaviour, advice: '' };
}
