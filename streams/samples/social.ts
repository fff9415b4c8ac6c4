/** People who follow each other, move house, and write and withdraw posts. */
import { Random } from '../random.js';
import { RDF_NS } from '../term-key.js';
import type { Sample, SampleRun } from './sample.js';

const NS = 'urn:social:';
const PEOPLE = 2000;
const POSTS = 4000;
const CITIES = ['Aarhus', 'Athens', 'Cairo', 'Kyoto', 'Lagos', 'Lima', 'Oslo', 'Perth'];
const TOPICS = ['rivers', 'chess', 'jazz', 'baking', 'cycling', 'poetry'];
const JOBS = ['engineer', 'teacher', 'nurse', 'pilot', 'farmer'];
const SYLLABLES = ['ka', 'lo', 'mi', 'ran', 'te', 'su', 'vo', 'ny', 'da', 'el'];

const node = (name: string): string => `<${NS}${name}>`;
const fact = (subject: string, predicate: string, object: string): string =>
  `${node(subject)} ${predicate === 'a' ? `<${RDF_NS}type>` : node(predicate)} ${object} .\n`;
const rows = (code: 'A' | 'D', facts: string[]): string =>
  facts.map((line) => `${code} ${line}`).join('');

class SocialRun implements SampleRun {
  readonly initial: string;
  private readonly homes: string[] = [];
  private readonly follows: string[] = [];
  private readonly posts: string[][] = [];
  private postCount = 0;

  constructor(private readonly random: Random) {
    const facts = CITIES.map((city) => fact(city, 'a', node('City')));
    for (let person = 0; person < PEOPLE; person++) {
      const name = [0, 1, 2].map(() => random.pick(SYLLABLES)).join('');
      facts.push(
        fact(`person${person}`, 'a', node('Person')),
        fact(`person${person}`, 'name', `"${name[0].toUpperCase()}${name.slice(1)}"`),
        fact(`person${person}`, 'job', `"${random.pick(JOBS)}"`),
        this.move(person),
        this.follow(person * 2),
        this.follow(person * 2 + 1),
      );
    }
    for (let place = 0; place < POSTS; place++) facts.push(...this.post(place));
    this.initial = rows('A', facts);
  }

  /** Each edit replaces something, so the graph keeps its size. */
  next(): string {
    const { random, homes, follows, posts } = this;
    const replace = (old: string[], fresh: string[]): string =>
      `TX .\n${rows('D', old)}${rows('A', fresh)}TC .\n`;
    const [person, link, place] = [homes, follows, posts].map(({ length }) => random.below(length));
    if (random.chance(0.6)) return replace(posts[place], this.post(place));
    return random.chance(0.7)
      ? replace([follows[link]], [this.follow(link)])
      : replace([homes[person]], [this.move(person)]);
  }

  /** A few people are followed, and write, far more than the rest. */
  private somebody(): string {
    return node(`person${Math.floor(this.random.next() ** 3 * PEOPLE)}`);
  }

  private move(person: number): string {
    return (this.homes[person] = fact(
      `person${person}`,
      'livesIn',
      node(this.random.pick(CITIES)),
    ));
  }

  private follow(link: number): string {
    return (this.follows[link] = fact(`person${link >> 1}`, 'follows', this.somebody()));
  }

  private post(place: number): string[] {
    const post = `post${this.postCount++}`;
    return (this.posts[place] = [
      fact(post, 'by', this.somebody()),
      fact(post, 'topic', `"${this.random.pick(TOPICS)}"`),
    ]);
  }
}

export const social: Sample = {
  name: 'social',
  description: 'a social graph under constant edits',
  queries: [
    {
      title: 'What the pilots of Oslo can read about rivers, from engineers',
      query: `PREFIX : <${NS}>
SELECT ?reader ?author ?post {
  ?reader :livesIn :Oslo ; :job "pilot" ; :follows ?author .
  ?author :job "engineer" .
  ?post :by ?author ; :topic "rivers" .
}`,
    },
  ],
  start: (seed) => new SocialRun(new Random(seed)),
};
